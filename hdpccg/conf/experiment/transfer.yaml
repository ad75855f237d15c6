# @package _global_
# Cross-formalism transfer (Zhang, Barzilay and Globerson 2013): the log-linear parser, helped by Penn-style trees.
defaults:
  - loglinear
  - override /family: transfer
  - override /data: treebank

transfer:
  # The paper has no network, and its log-linear model learns from all coarse trees: 0 and null.
  network: 1
  forests: 2000
  # With the model's own, these make the paper's three groups. A template that has no RULE, SYM or LE is trained on
  # both treebanks.
  binary:
    # CFG: the paper's.
    - CFG CFG.p DIST WORD POS
    - CFG CFG.p DIST WORD
    - CFG CFG.p COMMA WORD POS
    - CFG CFG.p COMMA WORD
    - CFG CFG.p DIST COMMA POS
    - CFG CFG.p DIST COMMA
    - CFG CFG.p COMMA SPAN POS
    - CFG CFG.p COMMA SPAN
    - CFG CFG.p POS.first-1
    - CFG CFG.p POS.last+1
    - CFG CFG.p POS.first-1 POS.last+1
    - CFG CFG.p POS.first-1 POS.first-2
    - CFG CFG.p POS.last+1 POS.last+2
    - CFG CFG.p POS.first-1 POS.first-2 POS.last+1 POS.last+2
    # CFG: coarser ones, which still apply where the treebanks bracket differently.
    - CFG CFG.p
    - CFG.d POS
    - CFG.d WORD.h
    - CFG.d WORD.d POS.h
    - CFG.p POS.first-1 POS.first
    - CFG.p POS.last POS.last+1
    - CFG.p WORD.first-1
    - CFG.p WORD.last+1
    - CFG.p POS.first POS.last
    - POS
    - STEM
    - DIST COMMA POS
    - STEM.h POS.d
    - POS.h WORD.d
    - DIST WORD.h POS.d
    - DIST POS.h WORD.d
    - POS POS.h-1
    - POS POS.h+1
    - POS POS.d-1
    - POS POS.d+1
    - POS POS.split-1 POS.split
    # Joint.
    - RULE DIST COMMA CFG LE
    - RULE DIST COMMA CFG
    - RULE COMMA SPAN CFG LE
    - RULE COMMA SPAN CFG
    - RULE CFG CFG.p
    - RULE CFG.p
    - RULE CFG.d
    - RULE CFG.h
    - LE.h CFG.d
    - LE.d CFG.p
    - ODDS.p
    - RULE ODDS.p
    - RULE ROLE.d
    - RULE ROLE.d POS.h
    - RULE FRAME.h SYM.d
    - RULE FRAME.h ROLE.d
    - RULE ROLE
  unary:
    - CFG WORD
    - CFG POS
    - RULE CFG WORD POS LE
    - RULE CFG LE
    - RULE CFG
    - SYM.p CFG
  root:
    - CFG WORD POS
    - CFG POS
    - CFG
    - CFG LE
