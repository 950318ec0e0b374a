"""From the broker to the journal, and the ack back."""
