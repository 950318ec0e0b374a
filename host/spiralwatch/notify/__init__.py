"""Take alarms to people's phones: who hears what, the outbox, the words, and Apprise."""
