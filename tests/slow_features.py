"""Log-linear features, read off one derivation at a time: the slow twin of the feature forests."""

import numpy as np

from hdpccg.forest.productions import Kind
from hdpccg.models.loglinear.features import atoms_of
from hdpccg.models.loglinear.templates import OF_TOKEN
from hdpccg.tagger.attributes import OUTSIDE


def rounded(size, classes):
    return max(each for each in classes if each <= size)


def events(model, productions):
    """The kind of each binary, unary and root production in this postorder, with its rule and its nodes."""
    grammar, stack, position = model.grammar, [], 0
    for production in productions:
        symbol = grammar.symbol_numbers[production.parent]
        rule = model.rules[grammar.production_numbers[production]]
        if production.kind is Kind.LEXICAL:
            entry = grammar.entry_numbers[production.left]
            stack.append({"SYM": symbol, "LE": entry, "head": position, "span": (position, position + 1)})
            position += 1
        elif production.kind is Kind.BINARY:
            (*stack, left, right), side = stack, production.steps[0].head
            head, other = (right, left) if side else (left, right)
            stack.append(head | {"SYM": symbol, "span": (left["span"][0], right["span"][1])})
            yield "binary", rule, {"p": stack[-1], "h": head, "d": other, "split": right["span"][0], "side": side}
        else:
            below = stack.pop()
            stack.append(below | {"SYM": symbol})
            yield ("root" if production.kind is Kind.ROOT else "unary"), rule, {"p": stack[-1], "h": below}


def value(atom, rule, nodes, tokens, text, labels):
    if atom.name in OF_TOKEN:
        start, stop = nodes["p"]["span"]
        places = {"first": start, "last": stop - 1, "split": nodes.get("split")}
        position = atom.offset + (places[atom.place] if atom.place in places else nodes[atom.place]["head"])
        return text.attributes[OF_TOKEN[atom.name]][position] if 0 <= position < len(tokens) else OUTSIDE
    if atom.name in ("DIST", "COMMA"):
        before, after = sorted((nodes["h"]["head"], nodes["d"]["head"]))
        has_comma = any(word == "," for word, _ in tokens[before + 1 : after])
        return has_comma if atom.name == "COMMA" else rounded(after - before, (1, 2, 3, 4, 6, 10, 20))
    if atom.name == "SPAN":
        return rounded(len(range(*nodes[atom.place]["span"])), (1, 2, 3, 5, 9, 17))
    if atom.name in ("CFG", "ODDS"):
        return labels[nodes[atom.place]["span"]][atom.name == "ODDS"]
    return {"RULE": rule, "SIDE": nodes.get("side")}[atom.name] if not atom.place else nodes[atom.place][atom.name]


def feature_counter(model):
    """A function from a derivation's productions, its tokens and its spans' labels to the count of each feature."""
    features = model.features
    numbers = {
        (template, *row): features.offsets[template] + place
        for template, rows in enumerate(features.tuples)
        for place, row in enumerate(rows.tolist())
    }

    def count(productions, tokens, text, labels=None):
        counts = np.zeros(features.offsets[-1])
        for kind, rule, nodes in events(model, productions):
            for number, template in enumerate(features.templates):
                if template.edges == kind:
                    key = number, *(value(atom, rule, nodes, tokens, text, labels) for atom in atoms_of(template))
                    if key in numbers:
                        counts[numbers[key]] += 1
        return counts

    return count
