# The image for rayjob.yaml. From the top of the checkout: docker build -f cluster/Dockerfile -t distapp .
FROM python:3.11-slim
# KubeRay's health probes call wget, and rasterio's wheel needs expat.
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 wget && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml README.md LICENSE /source/
COPY conf /source/conf
COPY distapp /source/distapp
RUN pip install --no-cache-dir /source 'ray[default]==2.61.0'
RUN useradd --create-home --uid 1000 planner
USER 1000
WORKDIR /home/planner
