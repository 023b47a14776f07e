"""CGMES, the exchange format of European grid operators."""
