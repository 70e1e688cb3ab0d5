"""The studio's document model, with undo, autosave and background drawing.

A `Document` is one immutable state. `options` and `brushes` make the next, `history` keeps them,
and `document_io` stores one. The `Editor` draws the newest in the background, a `preview` first.
`state_json` and `command_line` describe it, and the `PlotController` plots it.
"""
