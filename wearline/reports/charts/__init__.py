"""Charts as data, which the page's `chart` macro draws as inline SVG."""
