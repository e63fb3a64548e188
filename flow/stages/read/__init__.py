"""What an outlined line may say."""
