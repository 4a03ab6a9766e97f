"""CaloriNet: training and evaluation (docs/calorinet.md)."""
