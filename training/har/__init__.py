"""Activity recognition (Kamronn 2018, section 4.2)."""
