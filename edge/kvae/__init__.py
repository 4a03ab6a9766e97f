"""The two Kalman VAEs on the phone: motion, on the 50 Hz samples, and behaviour, on minutes."""
