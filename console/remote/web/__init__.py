"""The console in a browser, for guests and watchers. It needs the extra `pitwatch[web]`.

The page is textual-serve's terminal emulator, and the WebSocket carries textual-serve's messages. The server
behind them is our own, so that a visitor gets the same login as over SSH: on a pty, under the same caps.
"""
