"""Cross-formalism transfer (Zhang, Barzilay and Globerson 2013): the log-linear model with latent CFG labels."""
