"""Installing and running the tools, and getting from a source or an artifact to code and ABI."""
