"""Running text: its paragraphs, and the sentences and tokens that a segmenter finds in them."""
