"""The campaign against guarded designs.

`model`, `references`, `claims`, `loop` and `attack` import nothing from `verifier`, so as to share no mistake with it.
`pilot` is their one door to the controller under test.
"""
