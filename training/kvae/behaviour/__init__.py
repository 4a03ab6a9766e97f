"""The Kalman VAE on counts a minute."""
