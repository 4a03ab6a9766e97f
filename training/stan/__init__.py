"""Running Stan programs, for every model that has one."""
