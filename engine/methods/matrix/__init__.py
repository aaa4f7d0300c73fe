"""What the methods on matrices share: factors, starts and stop rules. It imports no method."""
