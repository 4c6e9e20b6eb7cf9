"""The methods, each in a file or a folder.

To add one, copy the nearest. One that chooses the points is a `DesignMethod`, as in sobol.py. Any
other is a `Wrapper`, as in antithetic.py. Export it in cmc/_exports.py and cmc/__init__.py.
"""
