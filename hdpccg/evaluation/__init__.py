"""The measures behind `hdpccg.evaluate`: attachment, Parseval, dependencies and BLEU."""
