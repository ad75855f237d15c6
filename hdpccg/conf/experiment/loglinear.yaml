# @package _global_
# The log-linear parser of Miyao and Tsujii (2005). docs/loglinear.md explains the templates.
defaults:
  - override /family: loglinear
  - override /data: treebank

search:
  width: 7
  items: 16
  margin: 10
  edges_per_word: 300

model:
  # The paper has neither of these two: with both at 0, training maximises the plain conditional likelihood.
  margin: 3
  pcfg: 0.5
  binary:
    # The paper's.
    - RULE DIST COMMA WORD POS LE
    - RULE DIST COMMA WORD POS
    - RULE DIST COMMA WORD LE
    - RULE COMMA SPAN WORD POS LE
    - RULE COMMA SPAN WORD POS
    - RULE COMMA SPAN WORD LE
    - RULE DIST COMMA SYM WORD
    - RULE DIST COMMA POS LE
    - RULE DIST COMMA POS
    - RULE DIST COMMA LE
    - RULE DIST COMMA SYM
    - RULE COMMA SPAN POS LE
    - RULE COMMA SPAN POS
    - RULE COMMA SPAN LE
    - RULE COMMA SPAN SYM
    # One daughter at a time, which a small treebank can fill.
    - RULE WORD
    - RULE LE
    - RULE POS
    - RULE SYM
    - RULE DIST COMMA
    - RULE WORD.h LE.d
    - RULE LE.h WORD.d
    - RULE WORD.h POS.d
    - RULE POS.h WORD.d
    - RULE WORD.h SYM.d
    - RULE SYM.h WORD.d
    - RULE LE.h SYM.d
    - RULE SYM.h LE.d
    - RULE SYM.h LE.h
    - RULE WORD.h
    - RULE WORD.d
    - RULE DIST POS.h
    - RULE DIST LE.d
    - RULE SPAN
    # The words around the heads and the span.
    - WORD
    - DIST POS
    - POS POS.h+1 POS.d-1
    - POS POS.h-1 POS.d-1
    - POS POS.h+1 POS.d+1
    - POS POS.h-1 POS.d+1
    - RULE POS.first-1 POS.first
    - RULE POS.last POS.last+1
    - RULE POS.split-1 POS.split
    - RULE POS.first-1 POS.last+1
    - RULE POS.last+1 POS.last+2
    - RULE POS.first POS.last
    - RULE WORD.first-1
    - RULE WORD.last+1
    - RULE WORD.split-1
    - RULE WORD.split
    - RULE WORD.first
    - RULE WORD.last
    - SYM.p POS.first-1 SPAN.p
    - SYM.p POS.last+1 SPAN.p
  unary:
    - RULE WORD POS LE
    - RULE WORD POS
    - RULE WORD LE
    - RULE SYM WORD
    - RULE POS LE
    - RULE POS
    - RULE LE
    - RULE SYM
    - RULE SYM SPAN POS.first-1
    - RULE SYM SPAN POS.last+1
    - RULE SYM POS.first POS.last
    - RULE SYM WORD.first-1
    - RULE SYM WORD.last+1
    - RULE SYM WORD.last
  root:
    - WORD POS LE
    - WORD POS
    - WORD LE
    - SYM WORD
    - POS LE
    - POS
    - LE
    - SYM
    - SYM WORD.last
    - SYM POS.first SPAN
