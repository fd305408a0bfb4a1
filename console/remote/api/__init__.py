"""The verbs over HTTP, for tests in any language. It needs the extra `pitwatch[web]`.

Nothing here names a verb's fields. `operations` derives them from the table of verbs, and both the reading of
a request and the OpenAPI document follow from that.
"""

TOKEN_FILE = "api_token"
