/** The page's only style sheet. Its policy allows no `style` attribute, so shades are classes. */
import { NAMES_WIDTH, SHADES } from './tables.js';

const shades = (name: string, hue: string, darkest: number): string =>
  Array.from({ length: SHADES }, (_, i) => {
    const lightness = Math.round(97 - ((97 - darkest) * i) / (SHADES - 1));
    return `.${name}${i}{background:hsl(${hue} ${lightness}%)}`;
  }).join('');

export const STYLE = `
*{box-sizing:border-box;print-color-adjust:exact}
body{margin:0 auto;max-width:1180px;padding:32px 24px;font:14px/1.45 system-ui,sans-serif;color:#1c2430;background:#fff;overflow-wrap:anywhere}
h1{margin:0;font-size:26px}
h2{margin:40px 0 6px;padding-top:16px;border-top:1px solid #dde2e8;font-size:18px}
h3,figcaption{margin:0 0 4px;font-size:13px;font-weight:600}
p{margin:4px 0}
a{color:#1a62b3;text-decoration:none}
nav{display:flex;flex-wrap:wrap;gap:4px 18px;margin-top:14px}
code{font:13px ui-monospace,monospace}
.note{max-width:860px;margin-bottom:12px}
.note,.faint,footer,dt,figcaption span{color:#5c6775;font-weight:400}
footer{margin-top:40px;font-size:12px}
.cards{display:flex;flex-wrap:wrap;gap:10px;margin:20px 0 10px}
.cards div{min-width:104px;padding:10px 16px;border-radius:8px;background:#f2f5f8}
dd{margin:0;font-size:24px;font-weight:600}
dd small{display:block;margin:0;color:#5c6775;font-size:11px;font-weight:400}
.findings{margin:6px 0;padding-left:20px}
.findings li{margin:3px 0}
summary{margin:14px 0 6px;color:#1a62b3;cursor:pointer}
.cards .passed,.verdict.passed>b{background:#e0f3e6;color:#14652f}
.cards .failed,.verdict.failed>b{background:#fde5e2;color:#a82315}
.verdict{margin:8px 0}
.verdict>b{display:inline-block;width:70px;margin-right:10px;border-radius:4px;text-align:center}
.verdict ul{margin:2px 0 0 80px;padding:0;list-style:none;color:#5c6775}
.beside{display:flex;flex-wrap:wrap;gap:16px 32px;align-items:flex-start}
.scroll{max-width:100%;overflow-x:auto}
table{border-collapse:collapse;font-size:13px;font-variant-numeric:tabular-nums}
td,th{padding:3px 10px;text-align:right;font-weight:400}
td{white-space:nowrap}
th{overflow-wrap:normal}
tr>:first-child{padding-left:0;text-align:left}
tbody th{min-width:150px;max-width:320px;overflow-wrap:anywhere}
thead th,.part{font-weight:600;vertical-align:bottom}
.part{padding-top:12px}
.figures,.slices{width:100%}
.slices{min-width:900px;table-layout:fixed}
.slices.few{width:auto;min-width:0}
.slices thead th{overflow-wrap:anywhere}
.slices thead th:first-child{width:${NAMES_WIDTH}px;text-align:left}
.slices td{padding-inline:2px;white-space:normal;overflow-wrap:normal}
.few td{min-width:130px}
.figures tr,.pairs tr,.slices tr{border-bottom:1px solid #e8ecf0}
.slices td,.slices thead th{text-align:center}
.slices td,.matrix td{border-inline:1px solid #fff}
.matrix td{border-block:1px solid}
small{margin-left:2px;color:#39434f;font-size:10px}
.bar{margin-left:8px;background:#e8ecf0;fill:#2a72c3}
.matrix thead span{display:inline-block;writing-mode:vertical-rl;rotate:180deg;white-space:nowrap;font-weight:400}
.matrix thead th+th,.matrix td{text-align:center}
.matrix tbody th{min-width:0;white-space:nowrap;text-align:right!important}
.matrix td{min-width:40px;height:28px;padding:0 6px;border-color:#eef1f4}
.dense{font-size:10px;line-height:1.1}
.dense td{min-width:19px;width:26px;height:19px;padding:0}
.dense thead th+th{padding:4px 0}
.dense tbody th{padding-block:0}
:where(.own){background:#eef1f4}
${shades('good', '211 75%', 66)}
${shades('bad', '16 90%', 64)}
.legend{display:flex;flex-wrap:wrap;gap:4px 18px;margin:0 0 8px;padding:0;list-style:none;font-size:13px}
.legend i{display:inline-block;width:14px;height:10px;margin-right:6px;border-radius:2px;background:currentColor}
.key{flex:1;columns:210px;margin:8px 0;padding-left:28px;font-size:13px}
.key li{margin-right:28px}
.chart{max-width:100%;font-size:11px;text-anchor:middle;fill:#5c6775}
.end{text-anchor:end}
.grid{stroke:#e8ecf0}
.guide{fill:none;stroke:#c4ccd6;stroke-dasharray:3 3}
.line{fill:none;stroke:currentColor;stroke-width:1.8;stroke-linejoin:round}
.dot{fill:currentColor}
.unseen{fill:transparent}
.spot circle{fill:#1a62b3;fill-opacity:.85;stroke:#fff}
.spot text{fill:#fff;font-size:10px}
.series0{color:#1a62b3}.series1{color:#e07b00}.series2{color:#12946b}.series3{color:#b8479b}.series4{color:#56b4e9}.series5{color:#6b5b45}
figure{margin:0;break-inside:avoid}
.curves{display:grid;grid-template-columns:repeat(auto-fill,minmax(210px,1fr));gap:14px 8px;align-items:end}
.curves figcaption{padding-left:34px;font-size:12px}
.frame{margin-top:18px}
.frame b{display:inline-block;width:19px;margin-right:8px;border-radius:50%;background:#1a62b3;color:#fff;text-align:center}
.views{display:grid;grid-template-columns:480fr 280fr;column-gap:6px}
.views svg{width:100%;border-radius:6px;background:#10151c;font-size:7px;text-anchor:middle}
.plain{color:#566273}.truth{color:#b9c4d2}.right{color:#35c48d}.confused{color:#c792ff}.false{color:#ffc233}.missed{color:#ff5470}
.dots{fill:none;stroke:currentColor;stroke-width:1.2;stroke-linecap:round}
.dots.plain{stroke-width:.9}
.box{fill:currentColor;fill-opacity:0;stroke:currentColor;stroke-width:.5}
.box.false,.box.missed{fill-opacity:.2;stroke-width:.8}
.views text{fill:currentColor;stroke:#10151c;stroke-width:2;paint-order:stroke}
.aid{fill:none;stroke:#fff;stroke-width:.6}
.lens{stroke-dasharray:2 2}
.scale{color:#fff;text-anchor:start}
@media print{nav{display:none}h2{break-after:avoid}.scroll{overflow:visible}}
`;
