edition: 3
