"""Live monitoring of concentrating-solar receivers.

The stable interfaces are the command line, the REST API and the plant file. The Python modules are internal.
"""
