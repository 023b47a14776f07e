"""Multi-commodity network design with node failures."""
