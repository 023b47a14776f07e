"""Fits that hold under the true loss: screen every state, reduce the risky ones, verify, repeat."""
