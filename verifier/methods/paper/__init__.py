"""The paper's condition: evaluated as printed, and never grounds for a certificate."""
