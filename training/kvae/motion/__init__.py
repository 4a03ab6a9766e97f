"""The Kalman VAE on frames of 50 Hz acceleration."""
