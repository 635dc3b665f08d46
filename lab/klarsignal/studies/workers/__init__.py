"""The one pool of workers that every study uses: this process, several processes, or a cluster."""
