"""PSS/E RAW cases, and the costs that the GO Competition keeps beside them."""
