"""Two-stage latent dynamics modelling and filtering of one person's gait (docs/gait.md)."""
