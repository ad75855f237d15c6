"""Log-linear models on feature forests (Miyao and Tsujii 2005)."""
