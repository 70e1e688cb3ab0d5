"""The placement methods: a module for each, or a package if it has parts."""
