"""What models share for looking at words: token attributes, classes for unknown words, and a log-linear tagger.

The tagger serves as the log-linear parser's supertagger, as a part-of-speech tagger, and for transfer's roles.
"""
