"""What a trained model gives back, whatever its family: the decoder's interface, and parses and orderings."""
