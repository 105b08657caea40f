"""Private: a plan run with no foresight. docs/operation.md says what the controller knows, and how it decides."""
