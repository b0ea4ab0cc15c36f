"""The user's own survey. `run` has the steps in order, and each returns a value:

    `picks` → `site` → `model` → draws → `assess` → a dataset → `output` and `answers`

`options` declares what the user may say. `result` reads the stored dataset, which is all that
`output` and `answers` see.
"""
