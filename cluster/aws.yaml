# A Ray cluster on EC2. From the top of the checkout, with boto3 installed: ray up cluster/aws.yaml
# Checked against Ray's schema, but never run. See docs/clusters.md.
cluster_name: distapp
max_workers: 4

provider:
  type: aws
  region: eu-west-1
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

# Put the id of your region's Ubuntu 24.04 (amd64) image in both ImageId lines.
head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # it runs the driver and holds the results, but no island
    node_config:
      InstanceType: m7a.xlarge
      ImageId: ami-UBUNTU-24-04
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 100, VolumeType: gp3}}
  worker:
    min_workers: 4
    max_workers: 4
    resources: {}
    node_config:
      InstanceType: c7a.4xlarge
      ImageId: ami-UBUNTU-24-04
      InstanceMarketOptions: {MarketType: spot}  # the islands of a reclaimed node are replaced
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 40, VolumeType: gp3}}

file_mounts:
  ~/distapp-source/distapp: distapp
  ~/distapp-source/conf: conf
  ~/distapp-source/pyproject.toml: pyproject.toml
  ~/distapp-source/README.md: README.md
  ~/distapp-source/LICENSE: LICENSE
rsync_exclude: ["**/__pycache__"]

# Every node must run the same Ray, whenever it joins.
setup_commands:
  - sudo apt-get update -q && sudo apt-get -o DPkg::Lock::Timeout=300 install -qy python3-venv
  - test -x ~/distapp-env/bin/python || python3 -m venv ~/distapp-env
  - grep -qs distapp-env ~/.bashrc || echo 'export PATH=~/distapp-env/bin:$PATH' >> ~/.bashrc
  - ~/distapp-env/bin/pip install --quiet ~/distapp-source 'ray[default]==2.61.0'

head_setup_commands:
  - ~/distapp-env/bin/pip install --quiet boto3

head_start_ray_commands:
  - ray stop
  - ulimit -n 65536 || ulimit -n hard; ray start --head --port=6379 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536 || ulimit -n hard; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
