"""Two-stage conic problems with on/off failures. Knows nothing about power."""
