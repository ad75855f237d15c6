r"""The grammar of `grammar.roles`: CCG's categories, each split by the job that its phrase does.

With S and N alone, a model cannot tell a subject from an object, or a noun that modifies a verb from an adverb. Given
more text it makes up for that by bending the categories: it calls a pronoun S/S, because that is a free slot in which
to keep what it knows about pronouns. Here it has true slots for such knowledge, so the categories can stay true.

1. `symbols.py` defines the split categories, and turns a tree of them back into a plain CCG derivation.
2. `rules.py` splits the rules that the combinators give.
3. `directions.py` reads off the text which way each construction runs.
4. `prices.py` is all that the model believes beforehand, and `prior.py` turns that into log potentials.
"""
