"""From switches and voltages to rates and heads. Nothing here knows what kind of pump it is on."""
