"""The studio: a page in the browser, and the server on this computer that it talks to.

`server` listens, `access_control` decides who gets in, `routes` answers, and `actions` and
`machine_actions` turn the page's requests into calls on the editor. The page is in `static/`.
"""
