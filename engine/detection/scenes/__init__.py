"""The scene model: DINOv2-small, which says what each part of a picture shows. It is not shipped, but downloaded."""
