"""The methods, each in a file or a folder. To add one, see docs/architecture.md."""
