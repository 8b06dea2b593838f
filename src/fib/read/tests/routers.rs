//! The tables that routers and hosts print.

use super::vrfs_and_groups::kept;
use super::*;

/// An output, and its routes with VRFs and groups kept, as `VRF prefix next-hop`.
struct Case {
    text: &'static str,
    routes: &'static [&'static str],
}

const IOS: Case = Case {
    text: "\
Managed from 192.0.2.250 only
edge#show ip route vrf *
Codes: L - local, C - connected, S - static, B - BGP
       * - candidate default, + - replicated route
Gateway of last resort is 192.0.2.1 to network 0.0.0.0

O*E2  0.0.0.0/0 [110/1] via 192.0.2.1, 3d04h, Gi0/1
                [110/1] via 192.0.2.5, 3d04h, Gi0/2
      172.20.0.0/26 is subnetted, 2 subnets
D EX     172.20.0.64
           [170/2816] via 192.0.2.9, 00:01:02, Gi0/3
 --More-- \x08\x08\x08\x08\x08\x08\x08\x08\x08\x08B        172.20.1.0 [200/0], 2w0d, Null0
*Mar  1 00:10:01.002: %OSPF-5-ADJCHG: Process 1, Nbr 192.0.2.7 is down
R     192.168.4.0 [120/1] via 192.0.2.9, 00:00:07, Gi0/3
Routing Table: red
B        10.0.0.0/24 is directly connected, 1w2d, Vlan5
S        10.1.0.0 255.255.0.0 [1/0] via 192.0.2.3 (blue), inside
edge#show ipv6 route
IPv6 Routing Table - 2 entries
C   2001:DB8::/64 [0/0]
     via Vlan1, directly connected
OE2 2001:DB8:1::/48 [110/20], tag 7
     via FE80::1, Gi0/1
edge#
",
    routes: &[
        "default 0.0.0.0/0 ecmp(192.0.2.1, 192.0.2.5)",
        "default 172.20.0.64/26 192.0.2.9",
        "default 172.20.1.0/26 blackhole",
        "default 192.168.4.0/24 192.0.2.9",
        "red 10.0.0.0/24 Vlan5",
        "red 10.1.0.0/16 192.0.2.3",
        "default 2001:db8::/64 Vlan1",
        "default 2001:db8:1::/48 FE80::1",
    ],
};

const XR_AND_ARISTA: Case = Case {
    text: "\
VRF: blue
O    10.0.0.1/32 [110/0] via 192.0.2.1, 01:00:00, Te0/0/0/0 (!)
                 [110/7] via 192.0.2.5, 01:00:00, Te0/0/0/1
 B E      10.2.0.0/16 [200/0]
           via VTEP 192.0.2.7 VNI 70 router-mac 02:00:00:00:00:07
 B I      10.3.0.0/16 [200/0] via 192.0.2.8/32, LDP tunnel index 2, label 17
                                 via 192.0.2.9, Ethernet1, label imp-null(3)
 C        10.4.0.0/31
           directly connected, Ethernet2
",
    routes: &[
        "blue 10.0.0.1/32 192.0.2.5",
        "blue 10.2.0.0/16 192.0.2.7",
        "blue 10.3.0.0/16 192.0.2.9",
        "blue 10.4.0.0/31 Ethernet2",
    ],
};

const FRR: Case = Case {
    text: "\
IPv4 unicast VRF default:
O   10.0.0.0/24 [110/10] via 192.0.2.1, e0, weight 1, 00:01:00
                         via 192.0.2.2, e0, weight 1, 00:01:00
C>* 10.0.0.0/24 is directly connected, e1, 00:01:00
B>  10.1.0.0/24 [200/0] via 10.9.9.9 (recursive), weight 1, 00:01:00
  *                       via 192.0.2.1, e0, weight 3, 00:01:00
  *                       via 192.0.2.2, e0, weight 1, 00:01:00
                        via 192.0.2.3 inactive, weight 1, 00:01:00
S>* 10.2.0.0/24 [1/0] unreachable (ICMP admin-prohibited), weight 1, 00:01:00
IPv4 multicast VRF default:
S>* 10.3.0.0/24 [1/0] via 192.0.2.1, e0, weight 1, 00:01:00
VRF 7:
O[2]>* 10.0.0.0/24 [110/10] via 192.0.2.4, e2, weight 1, 00:01:00
",
    routes: &[
        "default 10.0.0.0/24 e1",
        "default 10.1.0.0/24 ecmp(192.0.2.1*3, 192.0.2.2)",
        "default 10.2.0.0/24 blackhole",
        "7 10.0.0.0/24 192.0.2.4",
    ],
};

const NXOS: Case = Case {
    text: "\
IP Route Table for VRF \"red\"
'*' denotes best ucast next-hop

10.0.0.0/8, ubest/mbest: 2/1
     via 192.0.2.9, [200/0], 1w0d, bgp-64500, internal
    *via 192.0.2.1%default, [20/0], 1w0d, bgp-64500, external
    *via 192.0.2.2, Eth1/2, [20/0], 1w0d, bgp-64500, external
    **via 192.0.2.3, [1/0], 1w0d, static
10.1.0.0/24, ubest/mbest: 1/0, attached
    *via 10.1.0.1, Vlan7, [0/0], 1w0d, direct
10.2.0.0/24, ubest/mbest: 1/0
    *via Null0, [1/0], 1w0d, static
",
    routes: &[
        "red 10.0.0.0/8 ecmp(192.0.2.1, 192.0.2.2)",
        "red 10.1.0.0/24 Vlan7",
        "red 10.2.0.0/24 blackhole",
    ],
};

const JUNOS: Case = Case {
    text: "\
op@mx> show route

inet.0: 4 destinations, 5 routes (3 active, 0 holddown, 0 hidden)
+ = Active Route, - = Last Active, * = Both

0.0.0.0/0          *[BGP/170] 2d 01:00:00, localpref 100, from 192.0.2.7
                      AS path: 64500 I, validation-state: unverified
                      to 192.0.2.1 via xe-0/0/0.0
                    > to 192.0.2.5 via xe-0/0/1.0, Push 299776
                    [Static/200] 2d 01:00:00
                    > to 192.0.2.9 via xe-0/0/2.0
10.0.0.0/8         *[Aggregate/130] 2d 01:00:00
                      Reject
---(more 40%)---
10.0.0.1/32        *[Local/0] 2d 01:00:00
                      Local via lo0.0
10.5.0.0/16         [BGP/170] 00:00:04, localpref 100
                    > to 192.0.2.1 via xe-0/0/0.0

inet.3: 1 destinations, 1 routes (1 active, 0 holddown, 0 hidden)
192.0.2.7/32       *[LDP/9] 2d 01:00:00, metric 1
                    > to 192.0.2.1 via xe-0/0/0.0

red.inet6.0: 2 destinations, 2 routes (2 active, 0 holddown, 0 hidden)
2001:db8:0:1000::/64
                   *[Direct/0] 2d 01:00:00
                    > via ae1.7
2001:db8:aaaa::1/128*[Static/5] 2d 01:00:00
                      to table inet6.0

{master}
",
    routes: &[
        "default 0.0.0.0/0 ecmp(192.0.2.1, 192.0.2.5)",
        "default 10.0.0.0/8 blackhole",
        "default 10.0.0.1/32 lo0.0",
        "red 2001:db8:0:1000::/64 ae1.7",
        "red 2001:db8:aaaa::1/128 inet6.0",
    ],
};

const BIRD_1: Case = Case {
    text: "\
BIRD 1.6.8 ready.
0.0.0.0/0          via 192.0.2.1 on e0 [up1 09:00:00] * (100) [AS64500i]
                   via 192.0.2.2 on e0 [up2 09:00:00] (100) [AS64501i]
10.0.0.0/8         multipath [igp 09:00:00] * E2 (150/10/10000) [192.0.2.9]
\tvia 192.0.2.1 on e0 weight 2
\tvia 192.0.2.2 on e0 weight 1
192.0.2.0/24       dev e0 [direct1 09:00:00] * (240)
",
    routes: &[
        "default 0.0.0.0/0 192.0.2.1",
        "default 10.0.0.0/8 ecmp(192.0.2.1*2, 192.0.2.2)",
        "default 192.0.2.0/24 e0",
    ],
};

const BIRD_2: Case = Case {
    text: "\
BIRD 3.0.1 ready.
Table master6:
2001:db8::/32        unicast [a 2026-01-02 from 2001:db8::9] * (100/5) [AS64500i]
\tvia fe80::1 on e0
\tbgp_next_hop: 2001:db8::9 fe80::1
                     unicast [b 2026-01-02] (100) [AS64501i]
\tvia fe80::2 on e0
2001:db8:1::/48      prohibited [s 2026-01-02] * (200)

Table roas:
10.0.0.0/8-24 AS64500  [rpki 2026-01-02] * (100)

Table blue:
10.0.0.0/8           unicast [d 2026-01-02] ! (240)
\tdev e1
",
    routes: &["blue 10.0.0.0/8 e1", "default 2001:db8::/32 fe80::1", "default 2001:db8:1::/48 blackhole"],
};

const CEF: Case = Case {
    text: "\
IPv4 routes for table red/base
------------------+------------------+----------------
Prefix            | Next-hop         | Interface
0.0.0.0/0            no route
*10.0.0.0/8          192.0.2.1          Ethernet1/1
                     192.0.2.5          Ethernet1/2
10.1.0.0/24          Attached           Vlan7
10.1.0.1/32          Receive            sup-eth1
10.2.0.0/16          0.0.0.0            Null0
",
    routes: &[
        "red 0.0.0.0/0 blackhole",
        "red 10.0.0.0/8 ecmp(192.0.2.1, 192.0.2.5)",
        "red 10.1.0.0/24 Vlan7",
        "red 10.1.0.1/32 receive",
        "red 10.2.0.0/16 blackhole",
    ],
};

const CEF_DETAIL: Case = Case {
    text: "\
VRF red
10.0.0.0/8, epoch 4, flags [rib defined all labels]
  recursive via 192.0.2.1
    attached to Gi0/1
10.1.0.0/24, epoch 4, flags [attached, connected]
    Dependent covered prefix type adjfib, cover 10.0.0.0/8
  attached to Vlan7
2001:DB8::/32
  discard
",
    routes: &["red 10.0.0.0/8 192.0.2.1", "red 10.1.0.0/24 Vlan7", "red 2001:db8::/32 blackhole"],
};

const ENTRY: Case = Case {
    text: "\
Routing entry for 10.0.0.0/8
  Known via \"eigrp 1\", distance 90, metric 3072, type internal
  Last update from 192.0.2.5 on Gi0/2, 00:00:09 ago
  Routing Descriptor Blocks:
  * 192.0.2.1, from 192.0.2.1, 00:00:09 ago, via Gi0/1
      Route metric is 3072, traffic share count is 120
    192.0.2.5, from 192.0.2.5, 00:00:09 ago, via Gi0/2
      Route metric is 6144, traffic share count is 60
",
    routes: &["default 10.0.0.0/8 ecmp(192.0.2.1*2, 192.0.2.5)"],
};

const LINUX: Case = Case {
    text: "\
$ route; route -6
Kernel IP routing table
Destination     Gateway         Genmask         Flags Metric Ref    Use Iface
default         192.0.2.9       0.0.0.0         UG    600    0        0 wlan0
default         _gateway        0.0.0.0         UG    100    0        0 eth0
10.0.0.0        -               255.0.0.0       !     0      -        0 -
10.1.0.0        0.0.0.0         255.255.0.0     U     0      0        0 *
printer         0.0.0.0         255.255.255.255 UH    0      0        0 eth0
Kernel IPv6 routing table
Destination                    Next Hop                   Flag Met Ref Use If
[::]/0                         [::]                       !n   -1  1     0 lo
[::]/0                         fe80::1                    UG   100 1     0 eth0
2001:db8::/64                  [::]                       U    256 1     0 eth0
",
    routes: &[
        "default 0.0.0.0/0 _gateway",
        "default 10.0.0.0/8 blackhole",
        "default 10.1.0.0/16 blackhole",
        "default ::/0 fe80::1",
        "default 2001:db8::/64 eth0",
    ],
};

const BSD: Case = Case {
    text: "\
Routing tables

Internet:
Destination        Gateway            Flags     Netif Expire
127                127.0.0.1          UGRS        lo0
192.168.4          link#4             UCS         en0      !
224.0.0/4          link#4             UmCS        en0

Internet6:
Destination        Gateway            Flags     Netif Expire
default            fe80::%utun0       UGcI      utun0
default            fe80::1%en0        UGc         en0
fe80::1%lo0        link#1             UHLI        lo0
",
    routes: &[
        "default 127.0.0.0/8 blackhole",
        "default 192.168.4.0/24 link#4",
        "default 224.0.0.0/4 link#4",
        "default ::/0 fe80::1%en0",
        "default fe80::1/128 link#1",
    ],
};

const WINDOWS: Case = Case {
    text: "\
C:\\Users\\An Op>route print
IPv4-Routentabelle
==========================
Aktive Routen:
     Netzwerkziel    Netzwerkmaske          Gateway    Schnittstelle Metrik
          0.0.0.0          0.0.0.0        192.0.2.5        192.0.2.6     50
          0.0.0.0          0.0.0.0        192.0.2.1        192.0.2.2     25
        192.0.2.0  255.255.255.252   Auf Verbindung        192.0.2.2    281
==========================
Ständige Routen:
         10.0.0.0        255.0.0.0     198.51.100.1       1
==========================
IPv6-Routentabelle
==========================
  7    281 2001:db8:aaaa:bbbb:cccc::1/128
                                    Auf Verbindung
==========================
  0 4294967295 2001:db8:1::/48      2001:db8::1
",
    routes: &[
        "default 0.0.0.0/0 192.0.2.1",
        "default 192.0.2.0/30 192.0.2.2",
        "default 2001:db8:aaaa:bbbb:cccc::1/128 if7",
    ],
};

const PANOS: Case = Case {
    text: "\
flags: A:active, ?:loose, C:connect, H:host, S:static
VIRTUAL ROUTER: edge (id 2)
destination     nexthop      metric flags  age   interface    next-AS
10.0.0.0/8      192.0.2.9           ?B     77                 64500
10.0.0.0/8      192.0.2.1    10     A Oi   77    ethernet1/1
192.0.2.0/24    192.0.2.2    0      A C          ethernet1/1
",
    routes: &["edge 10.0.0.0/8 192.0.2.1", "edge 192.0.2.0/24 ethernet1/1"],
};

const CONFIGURATION: Case = Case {
    text: "\
interface Gi0/1
 ip address 192.0.2.2 255.255.255.0
ip route 0.0.0.0 0.0.0.0 192.0.2.9 200 name backup
ip route 0.0.0.0 0.0.0.0 Gi0/1 192.0.2.1 track 3
ip route 10.0.0.0 255.0.0.0 Null 0
ip route 10.9.0.0/16 192.0.2.1 255
ip route static bfd Gi0/1 192.0.2.1
ip route vrf red 10.0.0.0 255.0.0.0 192.0.2.3 global
vrf context blue
  ip route 10.0.0.0/8 192.0.2.4 vrf default
ipv6 route 2001:db8::/32 e0 tag 9 vrf red
router static
 vrf green
  address-family ipv4 unicast
   10.0.0.0/8 Te0/0/0/1 192.0.2.5 description to core 7
  !
 !
 address-family ipv4 unicast
  10.1.0.0/16 192.0.2.6
!
set routing-instances red routing-options static route 10.2.0.0/16 next-hop [ 192.0.2.7 192.0.2.8 ]
set routing-instances red routing-options static route 10.2.0.0/16 qualified-next-hop 192.0.2.9 preference 7
set routing-options rib inet6.0 static route 2001:db8::/32 discard
",
    routes: &[
        "default 0.0.0.0/0 192.0.2.1",
        "default 10.0.0.0/8 blackhole",
        "default 10.1.0.0/16 192.0.2.6",
        "red 10.0.0.0/8 192.0.2.3",
        "red 10.2.0.0/16 ecmp(192.0.2.7, 192.0.2.8)",
        "blue 10.0.0.0/8 192.0.2.4",
        "green 10.0.0.0/8 192.0.2.5",
        "default 2001:db8::/32 blackhole",
        "red 2001:db8::/32 e0",
    ],
};

const BATCH: Case = Case {
    text: "\
link set e0 up
route add 10.0.0.0/8 via 192.0.2.1
route replace 10.0.0.0/8 nexthop via 192.0.2.2 weight 2 \\
  nexthop via 192.0.2.3 weight 1
sudo ip route add 10.1.0.0/16 dev e0
ip route del 10.1.0.0/16
ip -6 route add blackhole default vrf red
",
    routes: &["default 10.0.0.0/8 ecmp(192.0.2.2*2, 192.0.2.3)", "red ::/0 blackhole"],
};

const IP_JSON: Case = Case {
    text: r#"op@host:~$ ip -j route show table all
[{"dst":"default","table":"9","nexthops":[{"gateway":"192.0.2.1","dev":"e0","weight":3},{"dev":"e1","weight":1}]},
 {"dst":"10.0.0.0/8","via":{"family":"inet6","host":"fe80::1"},"dev":"e0","flags":[]},
 {"type":"local","dst":"10.0.0.1","dev":"e0","table":"local"}]
[{"type":"unreachable","dst":"default","dev":"lo","metric":1024,"pref":"medium"}]
"#,
    routes: &["default 10.0.0.0/8 fe80::1", "9 0.0.0.0/0 ecmp(192.0.2.1*3, e1)", "default ::/0 blackhole"],
};

const FRR_JSON: Case = Case {
    text: r#"{"default": {"10.0.0.0/8": [
  {"protocol": "ospf", "nexthops": [{"ip": "192.0.2.9", "active": true}]},
  {"protocol": "bgp", "selected": true, "nexthops": [
    {"ip": "10.9.9.9", "active": true, "recursive": true},
    {"ip": "192.0.2.1", "fib": true, "active": true, "weight": 2},
    {"ip": "192.0.2.2", "fib": true, "active": true, "weight": 4}]}]},
 "red": {"::/0": [{"protocol": "static", "selected": true, "nexthops": [{"unreachable": true, "fib": true}]}]}}
"#,
    routes: &["default 10.0.0.0/8 ecmp(192.0.2.1, 192.0.2.2*2)", "red ::/0 blackhole"],
};

const BGP: Case = Case {
    text: "\
For address family: VPNv4 Unicast
Network             Next Hop            Metric LocPrf Weight Path
Route Distinguisher: 64496:1 (default for vrf red)
Import Map: in, Address-Family: IPv4 Unicast, Pfx Count/Limit: 1/1000
*mi10.0.0.0/8       192.0.2.1                0    100      0 i
*>i                 192.0.2.2                0    100      0 i
* i                 192.0.2.3                0    100      0 i
Route Distinguisher: 64496:2
*> 10.0.0.0/8 (First path received) 192.0.2.4    0             0 i
For address family: IPv4 Multicast
*> 10.1.0.0/16      192.0.2.5                0             0 i
For address family: L2VPN E-VPN
*> [2][64496:1][0][48][020000000001][0][*]/20
                    192.0.2.6                              0 ?
BGP routing table information for VRF blue, address family IPv4 Unicast
       Network             Next Hop         Metric  LocPref Weight Path
 * >   10.2.0.0/24         -                1       0       -       i
 * >Ec 10.3.0.0/24         192.0.2.7        0       100     0       64500 i
 *  ec 10.3.0.0/24         192.0.2.8        0       100     0       64500 i
",
    routes: &[
        "red 10.0.0.0/8 ecmp(192.0.2.1, 192.0.2.2)",
        "64496:2 10.0.0.0/8 192.0.2.4",
        "blue 10.2.0.0/24 0.0.0.0",
        "blue 10.3.0.0/24 ecmp(192.0.2.7, 192.0.2.8)",
    ],
};

const CASES: [Case; 19] = [
    IOS,
    XR_AND_ARISTA,
    FRR,
    NXOS,
    JUNOS,
    BIRD_1,
    BIRD_2,
    CEF,
    CEF_DETAIL,
    ENTRY,
    LINUX,
    BSD,
    WINDOWS,
    PANOS,
    CONFIGURATION,
    BATCH,
    IP_JSON,
    FRR_JSON,
    BGP,
];

#[test]
fn each_output_gives_its_selected_routes_vrfs_and_equal_paths() {
    let mut wrong = Vec::new();
    for case in CASES {
        let utf16 = format!("\u{feff}{}", case.text).encode_utf16().flat_map(u16::to_le_bytes).collect();
        let pasted = case.text.replace(' ', if case.text.contains("\":") { " " } else { "\u{a0}" });
        for bytes in [
            case.text.into(),
            pasted.into_bytes(),
            case.text.trim_end().replace('\n', "\r\n").into_bytes(),
            utf16,
        ] {
            let found = read_with(&bytes, &vrfs_and_groups::keeping()).map(|_| kept(&bytes));
            let found = found.unwrap_or_else(|error| vec![format!("- {error}")]);
            let found: Vec<_> = found.iter().map(|route| route.split_once(' ').unwrap().1).collect();
            if found != case.routes {
                wrong.push(format!("{found:?} for {:?}", case.routes[0]));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_path_may_wrap_before_its_interface_or_be_in_doubt() {
    let text = "\
C    2001:db8::/64 is directly connected,
      1d02h, Te0/0/0/1
S    2001:db8:1::/48 is directly connected,
      00:01:02, Null0
R    10.0.0.0/8 is possibly down, routing via 192.0.2.1, Gi0/0
";
    assert_eq!(
        routes(&read(text)),
        ["10.0.0.0/8 192.0.2.1", "2001:db8::/64 Te0/0/0/1", "2001:db8:1::/48 blackhole"]
    );
    refused(&text[..text.find("      00:01").unwrap()], "cut short");
}

#[test]
fn without_the_flags_the_chosen_path_is_kept_and_the_rest_is_counted() {
    let expect = |case: Case, route: &str, warnings: &[&str]| {
        let fib = read(case.text);
        assert_eq!(routes(&fib)[0], route);
        assert_eq!(fib.warnings.len(), warnings.len(), "{:?}", fib.warnings);
        assert!(
            fib.warnings.iter().zip(warnings).all(|(all, part)| all.contains(part)),
            "{:?}",
            fib.warnings
        );
    };
    let junos = [
        "1 route left out, as not selected",
        "1 route left out, as not in a",
        "1 equally good",
        "default and red",
    ];
    expect(JUNOS, "0.0.0.0/0 192.0.2.5", &junos);
    let merged = "red, 64496:2 and blue were merged into one table, and 1 route left out";
    expect(BGP, "10.0.0.0/8 192.0.2.2", &["2 paths left out, as multicast", "2 equally good", merged]);
}

#[test]
fn a_line_that_may_be_a_route_is_never_passed_over() {
    refused(IOS.text.replace("192.168.4.0 ", "192.168.4.128 "), "line 14: `192.168.4.128` has no length");
    refused(IOS.text.replace("10.1.0.0 255", "web 255"), "a name stands for the address");
    refused(IOS.text.replace("10.0.0.0/24", "10.0.0.0/34"), "line 16");
    refused(
        IOS.text.replace("     via Vlan1, directly connected\n", ""),
        "2001:db8::/64 on line 20 has no next hop",
    );
    refused(NXOS.text.replace("10.2.0.0/24, ubest/mbest: 1/0", "10.2.0.0/24"), "line 11");
    refused(BSD.text.replace("224.0.0/4 ", "printer   "), "netstat -rn");
    refused(r#"{"prefixes": [{"ip_prefix": "10.0.0.0/8"}]}"#, "other JSON");
}

#[test]
fn output_that_is_cut_short_is_refused() {
    let cuts = [
        (IOS, "172.20.0.64\n"),
        (IOS, "2 subnets\n"),
        (IOS, " --More-- "),
        (IOS, "[110/1] via 192.0.2.5"),
        (NXOS, "attached\n"),
        (NXOS, "*via 192.0.2.2"),
        (JUNOS, "---(more 40%)---"),
        (JUNOS, "1000::/64\n"),
        (BIRD_2, "! (240)\n"),
        (CEF, "  192.0.2.5"),
        (LINUX, "255.255.0.0     U "),
        (IP_JSON, "\"flags\":[]},"),
    ];
    for (case, end) in cuts {
        let text = &case.text[..case.text.find(end).unwrap() + end.len()];
        refused(text, "--allow-truncated");
        assert!(read_with(text, &lenient()).unwrap().warnings.iter().any(|note| note.contains("cut short")));
    }
    let line = |n: u32| format!("B        20.{}.{}.0/24 [20/0] via 192.0.2.17, 01:02:03\n", n / 250, n % 250);
    let long: String = (0..1100).map(line).collect();
    for end in long.len() - line(1099).len() + 1..long.len() - 1 {
        refused(&long[..end], "cut short");
    }
    assert_eq!(read(long.trim_end()).all().len(), 1100);
}

#[test]
fn damaged_output_is_read_or_refused() {
    for case in CASES {
        for copy in mutations(case.text.as_bytes(), 200) {
            match read_with(&copy, &ReadOptions { allow_truncated: true, ..vrfs_and_groups::keeping() }) {
                Ok(fib) => assert!(!routes(&fib).is_empty()),
                Err(error) => assert!(error.to_string().starts_with("test: "), "{error}"),
            }
        }
    }
}
