# A Ray cluster on your own machines. From the top of the checkout: ray up cluster/machines.yaml
# Each machine needs rsync and the same Python, 3.11 or later, with venv. See docs/clusters.md.
cluster_name: distapp

provider:
  type: local
  head_ip: 192.0.2.10
  worker_ips: [192.0.2.11, 192.0.2.12]

# The key is copied to the head, which logs in to the workers with it.
auth:
  ssh_user: planner
  ssh_private_key: ~/.ssh/distapp_cluster

file_mounts:
  ~/distapp-source/distapp: distapp
  ~/distapp-source/conf: conf
  ~/distapp-source/pyproject.toml: pyproject.toml
  ~/distapp-source/README.md: README.md
  ~/distapp-source/LICENSE: LICENSE
rsync_exclude: ["**/__pycache__"]

# Every node must run the same Ray, whenever it joins.
setup_commands:
  - test -x ~/distapp-env/bin/python || python3 -m venv ~/distapp-env
  - grep -qs distapp-env ~/.bashrc || echo 'export PATH=~/distapp-env/bin:$PATH' >> ~/.bashrc
  - ~/distapp-env/bin/pip install --quiet ~/distapp-source 'ray[default]==2.61.0'

# `ray stop` ends all of ssh_user's Ray processes on a machine, so give this cluster a user of its own.
# Ray 2.61's second autoscaler loses track of the head on machines like these, and starts one worker too few.
head_start_ray_commands:
  - ray stop
  - ulimit -n 65536 || ulimit -n hard; RAY_enable_autoscaler_v2=0 ray start --head --port=6379 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536 || ulimit -n hard; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
