"""Shows data to people: the track diagram, the HTML reports, the dispatcher's panel and the terminal."""
