"""Lets lambeq make its string diagrams from any of our CCG parsers. It needs the extra `hdpccg[lambeq]`."""

from importlib.util import find_spec

if find_spec("lambeq") is None:
    raise ModuleNotFoundError("hdpccg.lambeq needs the extra hdpccg[lambeq]; install it", name="lambeq")

from hdpccg.lambeq.parser import HdpccgParseError, HdpccgParser

__all__ = ["HdpccgParseError", "HdpccgParser"]
