"""MATPOWER cases, as .m and .mat files."""
