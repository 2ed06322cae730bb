"""The page in a browser. It turns a form into a command's arguments, runs those, and shows the result.

The server (`launch`, `guard`, `routes`, `uploads`, `jobs`) only passes things on. Reading and fitting happen
in worker processes (`worker`, `account`, `script`). `form` is what the two sides agree on.
"""
